// A map of coloured cells, with a labelled axis along each side.

const GRID_MARGIN = { top: 4, bottom: 46, right: 4 };

/**
 * `across` and `down` are {path, values}; `down` may be absent. `styleAt(column, row)` gives {colour, text, isDark}.
 * `onhover` is given the event, column and row, and `onpick` the last two.
 */
function cellMap({ across, down, styleAt, onhover, onpick }) {
  const [columns, rows] = [across.values.length, down?.values.length ?? 1];
  const cellHeight = Math.max(Math.min(46, 560 / rows), Math.min(1, 8000 / rows));
  let [left, cellWidth] = [0, 0];
  const draw = (context, width) => {
    const widest = (axis) => axis.values.reduce((most, value) => Math.max(most, context.measureText(value).width), 0);
    left = down ? Math.min(widest(down), width / 4) + 38 : 0;
    cellWidth = (width - left - GRID_MARGIN.right) / columns;
    const gap = Math.min(cellWidth, cellHeight) > 10 ? 2 : 0;
    const cells = Array.from({ length: columns * rows }, (_, cell) => [cell % columns, Math.floor(cell / columns)]);
    const styled = cells.map(([column, row]) => ({ column, row, ...styleAt(column, row) }));
    // Where cells are narrower than a pixel, failures are drawn last and so stay in sight.
    for (const { column, row, colour, text, isDark } of styled.sort((a, b) => a.rank - b.rank)) {
      const [x, y] = [left + column * cellWidth, GRID_MARGIN.top + row * cellHeight];
      context.fillStyle = colour;
      context.fillRect(x, y, Math.max(cellWidth - gap, 1), Math.max(cellHeight - gap, 1));
      const fits = (label) => context.measureText(label).width < cellWidth - 5;
      const label = cellHeight > 15 && text.find(fits);
      if (label)
        write(context, label, x + cellWidth / 2 - 1, y + cellHeight / 2, "center", isDark ? "white" : COLOUR.ink);
    }
    const bottom = GRID_MARGIN.top + rows * cellHeight;
    const stride = Math.ceil((Math.min(widest(across), 90) + 10) / cellWidth);
    for (let column = 0; column < columns; column += stride) {
      const label = fitted(context, across.values[column], stride * cellWidth - 8);
      const half = context.measureText(label).width / 2;
      write(
        context,
        label,
        Math.min(Math.max(left + (column + 0.5) * cellWidth, half), width - half),
        bottom + 12,
        "center",
      );
    }
    write(context, across.path, (left + width) / 2, bottom + 34, "center", COLOUR.ink);
    if (!down) return;
    for (let row = 0; row < rows; row += Math.ceil(16 / cellHeight)) {
      write(
        context,
        fitted(context, down.values[row], left - 36),
        left - 8,
        GRID_MARGIN.top + (row + 0.5) * cellHeight,
        "right",
      );
    }
    context.rotate(-Math.PI / 2);
    write(context, down.path, -Math.max(bottom / 2, context.measureText(down.path).width / 2), 8, "center", COLOUR.ink);
  };
  const canvas = surface("Map of the sweep", rows * cellHeight + GRID_MARGIN.top + GRID_MARGIN.bottom, draw);
  const atCell = (action) => (event) => {
    const column = Math.floor((event.offsetX - left) / cellWidth);
    const row = Math.floor((event.offsetY - GRID_MARGIN.top) / cellHeight);
    if (column >= 0 && column < columns && row >= 0 && row < rows) action(event, column, row);
    else hideTooltip();
  };
  canvas.onpointermove = atCell(onhover);
  canvas.onclick = atCell((_, column, row) => onpick(column, row));
  return canvas;
}
