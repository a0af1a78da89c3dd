// Retries requests that a busy server refuses with 503, and shows a notice meanwhile; see webapp/server/admission.py.
(() => {
  const MOST_TRIES = 30;
  const fetchOnce = window.fetch.bind(window);
  let waiting = 0;

  const count = (step) => {
    waiting += step;
    document.getElementById("overloaded")?.toggleAttribute("hidden", !waiting);
  };
  const pauseOf = (reply) => (reply.status === 503 ? Number(reply.headers.get("Retry-After")) : 0);

  // Dash's callbacks go through this too.
  window.fetch = async (...request) => {
    let reply = await fetchOnce(...request);
    if (!pauseOf(reply)) return reply;
    count(1);
    try {
      for (let tries = 1; pauseOf(reply) && tries < MOST_TRIES; tries++) {
        // At a random moment, or all who were refused together would come back together.
        await tropomap.sleep(1000 * pauseOf(reply) * (1 + Math.random() / 2));
        reply = await fetchOnce(...request);
      }
    } finally {
      count(-1);
    }
    if (pauseOf(reply)) window.tropomap.toast("The server is still too busy. Reload the page in a while.");
    return reply;
  };

  // A picture does not tell why it failed, so it is fetched once more, and loaded again if that gets through.
  const retried = new WeakMap();
  window.tropomap.retryPicture = async (image) => {
    const { src } = image;
    if (retried.get(image) === src) return false;
    retried.set(image, src);
    const reply = await fetch(src).catch(() => null);
    if (!reply?.ok || image.src !== src) return false;
    image.src = src;
    return true;
  };
  const failed = ({ target }) => target.matches?.("img.surface") && window.tropomap.retryPicture(target);
  document.addEventListener("error", failed, true);
})();
