// Draws the arrows of the map page's frame, each with its speed; see webapp/components/arrows.py.
(() => {
  const { tropomap } = window;
  const ROOM_PX = 58; // Arrows that would lie closer are left out until the map is zoomed in.
  let group = null;
  let arrows = [];

  // Mercator keeps angles, so the direction on the ground is that on the screen.
  const icon = (east, north) => {
    const speed = Math.hypot(east, north);
    const half = Math.min(8 + speed / 5, 26);
    const path = `M${-half} 0H${half}m-6 -4.5l6 4.5l-6 4.5`;
    const turn = (Math.atan2(-north, east) * 180) / Math.PI;
    const [x, y] = [north, east].map((part) => (12 * part * (east < 0 ? -1 : 1)) / speed); // Beside the shaft, below.
    const html = `<svg viewBox="-30 -30 60 60" aria-hidden="true">
      <g transform="rotate(${turn})"><path class="halo" d="${path}"/><path d="${path}"/></g>
      <text x="${x}" y="${y + 4}">${Math.round(speed)}</text></svg>`;
    return L.divIcon({ className: "motion-arrow", html, iconSize: [60, 60] });
  };

  const draw = () => {
    const { map } = tropomap.maps;
    if (!map) return void requestAnimationFrame(draw);
    if (!group) {
      Object.assign(map.createPane("arrows").style, { zIndex: 450, pointerEvents: "none" });
      group = L.layerGroup().addTo(map.on("zoomend", draw));
    }
    group.clearLayers();
    const placed = [];
    for (const [lat, lon, east, north] of arrows) {
      const point = map.project([lat, lon]);
      if (!(east || north) || placed.some((other) => other.distanceTo(point) < ROOM_PX)) continue;
      placed.push(point);
      group.addLayer(L.marker([lat, lon], { icon: icon(east, north), pane: "arrows", interactive: false, keyboard: false }));
    }
  };

  tropomap.on("frame", (frame) => {
    if (JSON.stringify(frame.arrows) === JSON.stringify(arrows)) return;
    arrows = frame.arrows;
    draw();
  });
})();
