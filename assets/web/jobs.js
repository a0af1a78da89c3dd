// Progress bars. Each answer from the server asks for the next slice of its job; see webapp/components/progress.py.
(() => {
  const cancelled = {}; // Name → the key of the job that the user stopped.
  const cursors = {};

  const show = ({ name, key, done, total }) => {
    const box = document.getElementById(`${name}-progress`);
    const stopped = cancelled[name] === key;
    box.dataset.state = done >= total ? "done" : stopped ? "cancelled" : "running";
    Object.assign(box.querySelector("progress"), { max: total || 1, value: done });
    box.querySelector("span").textContent = `${Math.floor((100 * done) / (total || 1))}%, partial results`;
    box.querySelector("button").textContent = stopped ? "Resume" : "Cancel";
    return box.dataset.state === "running";
  };

  const askForMore = (name) => window.dash_clientside.set_props(`${name}-tick`, { data: performance.now() });

  const jobAdvanced = (cursor) => {
    if (!cursor) return;
    cursors[cursor.name] = cursor;
    if (show(cursor)) setTimeout(askForMore, 0, cursor.name);
  };

  window.tropomap.actions.job = ({ dataset: { job } }) => {
    const cursor = cursors[job];
    cancelled[job] = cancelled[job] === cursor.key ? undefined : cursor.key;
    if (show(cursor)) askForMore(job);
  };

  Object.assign(window.dash_clientside.tropomap, { jobAdvanced });
})();
