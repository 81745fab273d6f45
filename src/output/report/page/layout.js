// Where to draw each bus of a feeder.

/** The buses in breadth-first order from `roots`, then those that they do not reach, and each one's parent. */
function spanningForest(feeder, roots) {
  const neighbours = feeder.buses.map(() => []);
  for (const [, [from, to]] of feeder.branches) {
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  const [order, parents] = [[], new Map()];
  const reach = (bus, parent) => {
    if (parents.has(bus)) return;
    parents.set(bus, parent);
    order.push(bus);
  };
  let visited = 0;
  for (const starts of [roots, ...feeder.buses.map((_, bus) => [bus])]) {
    starts.forEach((bus) => reach(bus, null));
    for (; visited < order.length; visited++) neighbours[order[visited]].forEach((bus) => reach(bus, order[visited]));
  }
  return { order, parents };
}

/** Depth to the right. A bus shares its row with its largest subtree, so the trunk is straight and no lines cross. */
function treePositions(feeder) {
  const { order, parents } = spanningForest(feeder, feeder.sources);
  const [children, sizes] = [order.map(() => []), order.map(() => 1)];
  for (const bus of [...order].reverse().filter((bus) => parents.get(bus) != null)) {
    children[parents.get(bus)].push(bus);
    sizes[parents.get(bus)] += sizes[bus];
  }
  const positions = [];
  // The lowest row in use at each depth, so that a short lateral can tuck in beside another.
  const lowestRows = [];
  const stack = order.filter((bus) => parents.get(bus) == null).reverse();
  while (stack.length > 0) {
    const chain = [stack.pop()];
    while (children[chain.at(-1)].length > 0) chain.push(children[chain.at(-1)].sort((a, b) => sizes[b] - sizes[a])[0]);
    const depth = (positions[parents.get(chain[0])]?.[0] ?? -1) + 1;
    const taken = lowestRows.slice(Math.max(depth - 1, 0), depth + chain.length);
    const row = taken.reduce((lowest, each) => Math.max(lowest, each), -1) + 1;
    if (depth > 0) lowestRows[depth - 1] = row;
    chain.forEach((bus, step) => {
      [positions[bus], lowestRows[depth + step]] = [[depth + step, row], row];
      children[bus].slice(1).forEach((child) => stack.push(child));
    });
  }
  return positions;
}

/** The file's own coordinates. A bus that has none stands at its nearest neighbour that has. */
function mapPositions(feeder, placed) {
  const { order, parents } = spanningForest(feeder, placed);
  const positions = [];
  for (const bus of order) {
    const own = feeder.buses[bus][1];
    positions[bus] = own ? [own[0], -own[1]] : (positions[parents.get(bus)] ?? positions[placed[0]]);
  }
  return positions;
}

/** Each bus's [x, y], with y downwards, and whether that is a map. A file's 0, 0 often stands for "unknown". */
function layOut(feeder) {
  const known = (position) => (position?.some((coordinate) => coordinate !== 0) ? position : null);
  const isOriginShared = feeder.buses.filter(([, position]) => position && !known(position)).length > 1;
  const buses = feeder.buses.map(([name, position]) => [name, isOriginShared ? known(position) : position]);
  const placed = buses.flatMap(([, position], bus) => (position ? bus : []));
  const isMap = new Set(placed.map((bus) => String(buses[bus][1]))).size >= Math.max(2, buses.length / 5);
  return { isMap, positions: isMap ? mapPositions({ ...feeder, buses }, placed) : treePositions(feeder) };
}
