// The grid's places on a plane, in degrees of latitude.

const boxOf = (points) =>
  points.reduce(([l, t, r, b], [x, y]) => [Math.min(l, x), Math.min(t, y), Math.max(r, x), Math.max(b, y)], [Infinity, Infinity, -Infinity, -Infinity]);

export const overlaps = (a, b, slack = 0) => a[0] < b[2] + slack && b[0] < a[2] + slack && a[1] < b[3] + slack && b[1] < a[3] + slack;

// Flat about the grid's middle, with longitudes unwrapped so that the date line is nowhere special.
export function shapesOf(sketch, spans) {
  const places = [...sketch.lines.flatMap((line) => line.parts.flat()), ...sketch.stations.map((station) => station.place)];
  const squeeze = Math.cos((places.reduce((sum, place) => sum + place[1], 0) / places.length / 180) * Math.PI);
  const flat = ([longitude, latitude]) => [(((longitude - places[0][0] + 540) % 360) - 180) * squeeze, -latitude];
  const lines = sketch.lines.filter(({ id }) => spans[id]).map(({ id, parts }) => {
    const own = spans[id].map((span) => ({ ends: [flat(span), flat(span.slice(2))], limit: span[4] }));
    return { id, parts: parts.map((part) => part.map(flat)), spans: own, box: boxOf(own.flatMap((span) => span.ends)) };
  });
  return { lines, stations: sketch.stations.map(({ id, place }) => ({ id, at: flat(place) })), box: boxOf(places.map(flat)) };
}

function distance([x, y], [[ax, ay], [bx, by]]) {
  const along = ((x - ax) * (bx - ax) + (y - ay) * (by - ay)) / ((bx - ax) ** 2 + (by - ay) ** 2) || 0;
  const share = Math.min(Math.max(along, 0), 1);
  return Math.hypot(ax + share * (bx - ax) - x, ay + share * (by - ay) - y);
}

// The line and the number of the span that is nearest a place, if one is within reach.
export function nearest(lines, place, reach) {
  let found = null;
  for (const line of lines.filter(({ box }) => overlaps(box, [...place, ...place], reach))) {
    line.spans.forEach(({ ends }, span) => {
      const away = distance(place, ends);
      if (away < (found?.away ?? reach)) found = { line, span, away };
    });
  }
  return found;
}
