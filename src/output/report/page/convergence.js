// The four plots of Figure 2 in the paper, with the bounds of its theorems.

function convergenceSection({ convergence, summary }) {
  if (!convergence) return null;
  const { bounds, optimum, bits_to_converge, derived, ticks } = summary;
  const series = (envelope, label, colour) => ({ ...envelope, label, colour, x: (at) => convergence.iterations[at] });
  // Theorem 3 is about the time-invariant code alone.
  const most_steps = derived.code.startsWith("TimeInvariant") ? bounds?.most_steps : null;
  const axis = new Axis({
    end: Math.max(ticks - 1, 1),
    finest: 10,
    title: "Iteration t (ticks)",
    ticks: roundTicks,
    label: (iteration) => String(Math.round(iteration)),
    describe: (iteration) => `Iteration ${convergence.iterations.findLast((sampled) => sampled <= iteration)}`,
  });
  if (bits_to_converge != null) axis.show(0, 1.15 * Math.max(bits_to_converge, bounds?.most_steps ?? 0, 10));
  const plot = (title, unit, settings) => chart(axis, { title, unit, height: 210, hasAxis: true, ...settings });
  const userSeries = convergence.users_kw.map((low) => ({ ...series({ low }, null, `${COLOUR.blue}88`), width: 0.8 }));
  const whose = userSeries.length < summary.users ? `${userSeries.length} of the users` : "each user";
  const caption =
    "The plots of Figure 2 in Magnússon, Enyioha, Li and Fischione. Its theorems assume an ideal channel and a fixed " +
    `capacity${summary.guarantee.holds ? "" : ", and the guarantee does not hold in this scenario"}. ` +
    "Objectives and users' loads are sampled, more densely early on.";
  return section(
    "Convergence",
    caption,
    facts([
      ["Converged", bounds && (bits_to_converge == null ? "no" : `after ${counted(bits_to_converge, "bit")}`)],
      [
        "Theorem 3",
        most_steps != null && `with a step of ε/L, this code needs at most ⌈PL/ε⌉ = ${counted(most_steps, "step")}`,
      ],
      [
        "Theorem 2",
        bounds && `on the worst users, no safe code needs fewer than ${counted(bounds.worst_case_steps, "step")}`,
      ],
      ["Duality gap", summary.final.duality_gap != null && `${figure(summary.final.duality_gap)} at the end`],
    ]),
    axis.controls(),
    element(
      "div.panels",
      plot("(a) Dual derivative D′(p)", "kW of headroom", {
        series: [series(convergence.headroom_kw, "D′(p)", COLOUR.blue)],
        levels: [{ value: derived.epsilon_kw, label: `ε = ${quantity(derived.epsilon_kw, "kW")}` }],
        events: [
          { at: bits_to_converge && bits_to_converge - 1, label: "Converged", colour: COLOUR.green },
          { at: bounds?.worst_case_steps, label: "Theorem 2" },
          { at: most_steps, label: "Theorem 3", colour: COLOUR.ink },
        ],
        included: [0],
      }),
      plot("(b) Objectives", "utility", {
        series: [series(convergence.dual, "Dual", COLOUR.orange), series(convergence.primal, "Primal", COLOUR.blue)],
        levels: [{ value: optimum?.utility, label: "Optimum at the end" }],
      }) || element("p.caption", "(b) The objectives need users with utilities, and a price for each limit in kW."),
      plot("(c) Primal iterates x(t)", `kW of ${whose}`, { series: userSeries }),
      plot("(d) Dual iterates p(t)", "utility per kW", {
        series: [series(convergence.price, "Price", COLOUR.green)],
        levels: [{ value: optimum?.price, label: "Optimum at the end" }],
      }),
    ),
  );
}
