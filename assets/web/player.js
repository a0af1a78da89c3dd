// Stepping, dragging and playing through time, on any page with a time bar; see webapp/components/timebar.py.
(() => {
  const { tropomap } = window;
  const FRAME_MS = 450;
  const LAST_FRAME_MS = 1300;
  const DAY_MS = 86400e3;
  const LEAST_IN_LOOP = 24;
  let run = null; // While playing: where the loop starts.
  let dragging = false;
  let unpacked = { text: null, times: [] };

  const { sleep } = tropomap;
  const iso = (ms) => new Date(ms).toISOString().replace(".000Z", "Z");

  const times = () => {
    const text = document.querySelector(".timebar [data-times]")?.dataset.times ?? "[]";
    if (text !== unpacked.text) {
      const runs = JSON.parse(text).map(([first, step, length]) => Array.from({ length }, (_, n) => first + n * step));
      unpacked = { text, times: runs.flat() };
    }
    return unpacked.times;
  };

  // A page that can show a time without the server sets `frames`. Its `ready(places)` gives the next place to show,
  // and `expect(places)` tells it of those that may soon be wanted.
  const player = (tropomap.player = {
    frames: null,
    frameMs: FRAME_MS,
    timeAt: (place) => times()[place] !== undefined && iso(times()[place]),
    isPlaying: () => run !== null,
  });
  tropomap.timeIsHeld = () => dragging || (run !== null && player.frames !== null);
  tropomap.timeOnScreen = () => tropomap.timeIsHeld() && player.timeAt(tropomap.control("epoch"));

  const label = (place) => {
    const time = player.timeAt(place);
    const data = [{ value: time, label: `${time.slice(11, time.slice(17, 19) === "00" ? 16 : 19)} UTC` }];
    tropomap.setControl("date", time.slice(0, 10));
    window.dash_clientside.set_props({ control: "clock" }, { value: time, data });
  };

  // From where the user stands; from the newest data on, its last day, or more where a day has few epochs.
  const loopStart = () => {
    const newest = document.querySelector(".timebar [data-newest]")?.dataset.newest;
    const [all, here] = [newest ? times().slice(0, Number(newest) + 1) : times(), tropomap.control("epoch")];
    if (here < all.length - 2) return here;
    return Math.max(Math.min(all.findIndex((time) => time >= all.at(-1) - DAY_MS), all.length - LEAST_IN_LOOP), 0);
  };
  const following = (place, start, count) =>
    Array.from({ length: count }, () => (place = place + 1 < times().length ? place + 1 : Math.min(start, place - 1)));

  const drawn = async (place) => {
    for (let tries = 0; tries < 300 && tropomap.state().shown.epoch !== place; tries++) await sleep(50);
    do await sleep(100);
    while (document.querySelector(".busy"));
  };

  const play = async () => {
    const mine = (run = { start: loopStart() });
    mark();
    for (let place = tropomap.control("epoch"), due = 0; run === mine; ) {
      const coming = following(place, mine.start, 8);
      const slow = setTimeout(() => run === mine && mark("waiting"), Math.max(due - performance.now(), 0) + 200);
      const [next] = await Promise.all([player.frames?.ready(coming) ?? coming[0], sleep(due - performance.now())]);
      clearTimeout(slow);
      if (run !== mine) return;
      if (next === undefined) return pause();
      mark();
      place = next;
      tropomap.setControl("epoch", place);
      if (!player.frames) await drawn(place);
      due = performance.now() + (place === times().length - 1 ? LAST_FRAME_MS : FRAME_MS);
    }
  };

  const mark = (waiting) => {
    const button = document.querySelector(".timebar .play");
    button.dataset.state = run ? (waiting ?? "playing") : "paused";
    button.ariaLabel = run ? "Pause" : "Play";
    button.title = `${button.ariaLabel} (Space)`;
  };

  const stop = () => {
    if (!run) return false;
    run = null;
    mark();
    tropomap.tell("paused");
    return true;
  };
  const pause = (player.pause = () => stop() && tropomap.ask("control"));

  const step = (by) => {
    pause();
    const place = tropomap.control("epoch") + by;
    if (place >= 0 && place < times().length) tropomap.setControl("epoch", place);
  };

  Object.assign(tropomap.actions, {
    play: () => (run ? pause() : times().length > 1 && play()),
    earlier: () => step(-1),
    later: () => step(1),
    latest: () => (stop(), tropomap.askWithout("time", "rev", "lead")),
  });

  tropomap.on("epoch", (place) => tropomap.timeIsHeld() && label(place));
  tropomap.on("leaving", stop);
  tropomap.on("state", ({ before, now }) => before?.query.dataset !== now.query.dataset && stop());

  document.addEventListener("pointerover", ({ target }) => {
    if (run || times().length < 2 || !target.matches(".timebar .play")) return;
    player.frames?.expect(following(tropomap.control("epoch"), loopStart(), 2));
  });
  document.addEventListener("pointerdown", ({ target }) => {
    if (target.closest(".timebar :is(.date, .clock, .epoch)")) pause();
    dragging = target.closest(".timebar .epoch") !== null;
  });
  for (const name of ["pointerup", "pointercancel"]) {
    // The slider gives its last value just after the pointer lifts.
    document.addEventListener(name, () => dragging && setTimeout(() => ((dragging = false), tropomap.ask("control")), 60));
  }

  // Before Leaflet sees them: on a map, the arrows move time, and with Shift they move the map.
  const KEYS = { ArrowLeft: "earlier", ArrowRight: "later", " ": "play" };
  const onKey = (event) => {
    const action = KEYS[event.key];
    if (!action || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey) return;
    const typing = "input, textarea, select, dialog, [role=dialog], [role=listbox], .table";
    const own = action === "play" ? "button, summary, [role=button]" : "[role=slider]";
    if (!document.querySelector(".timebar") || event.target.closest(`${typing}, ${own}`)) return;
    event.preventDefault();
    event.stopPropagation();
    tropomap.actions[action]();
  };
  document.addEventListener("keydown", onKey, true);
})();
