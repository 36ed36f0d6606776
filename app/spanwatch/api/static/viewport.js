// Zooming and panning a drawing: by wheel, drag, pinch and keyboard.

const STEP = 1.6;
const KEYS = { ArrowLeft: [60, 0], ArrowRight: [-60, 0], ArrowUp: [0, 60], ArrowDown: [0, -60] };

export function viewport(node, redraw, onTap) {
  let [middle, scale, frame, dragged] = [[0, 0], 1, 0, 0];
  const pointers = new Map();
  const half = () => [node.clientWidth / 2, node.clientHeight / 2];
  const local = ({ clientX, clientY }) => [clientX - node.getBoundingClientRect().left, clientY - node.getBoundingClientRect().top];
  const fromScreen = (point) => point.map((value, axis) => middle[axis] + (value - half()[axis]) / scale);

  function moved() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(redraw);
  }

  function pan(shift) {
    middle = middle.map((value, axis) => value - shift[axis] / scale);
    moved();
  }

  function zoom(factor, about = half()) {
    const fixed = fromScreen(about);
    scale = Math.min(Math.max(scale * factor, 1), 4e5);
    middle = fixed.map((value, axis) => value - (about[axis] - half()[axis]) / scale);
    moved();
  }

  function fit([left, top, right, bottom]) {
    middle = [(left + right) / 2, (top + bottom) / 2];
    scale = 1.7 * Math.min(half()[0] / (right - left + 1e-3), half()[1] / (bottom - top + 1e-3)) || 1;
    moved();
  }

  function onMove(event) {
    const [before, now] = [pointers.get(event.pointerId), local(event)];
    if (!before) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    const apart = (point) => Math.hypot(point[0] - other[0], point[1] - other[1]) || 1;
    pointers.set(event.pointerId, now);
    dragged += Math.hypot(now[0] - before[0], now[1] - before[1]);
    if (other) zoom(apart(now) / apart(before), other);
    else pan([now[0] - before[0], now[1] - before[1]]);
  }

  const listeners = {
    pointerdown(event) {
      node.setPointerCapture(event.pointerId);
      pointers.set(event.pointerId, local(event));
      dragged = 0;
    },
    pointermove: onMove,
    pointerup(event) {
      pointers.delete(event.pointerId);
      if (dragged < 5) onTap(fromScreen(local(event)));
    },
    pointercancel: (event) => pointers.delete(event.pointerId),
    wheel(event) {
      event.preventDefault();
      zoom(event.deltaY < 0 ? STEP : 1 / STEP, local(event));
    },
    keydown(event) {
      const factor = { "+": STEP, "=": STEP, "-": 1 / STEP }[event.key];
      if (factor) zoom(factor);
      else if (KEYS[event.key]) pan(KEYS[event.key]);
      else return;
      event.preventDefault();
    },
  };
  for (const [name, listener] of Object.entries(listeners)) node.addEventListener(name, listener, { passive: false });
  new ResizeObserver(moved).observe(node);

  // What is in sight, as the drawing's left, top, right and bottom, and the pixels to each of its units.
  const sight = () => ({ box: [...fromScreen([0, 0]), ...fromScreen(half().map((value) => 2 * value))], scale });
  return { fit, sight, placeOf: (event) => fromScreen(local(event)), zoomIn: () => zoom(STEP), zoomOut: () => zoom(1 / STEP) };
}
