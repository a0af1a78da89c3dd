// Notices new imports, and a server that has stopped answering.
(() => {
  const { tropomap } = window;
  const EVERY_MS = 5000;
  let polling = false;

  const poll = async () => {
    const state = tropomap.state();
    if (!state || polling || document.hidden) return;
    const banner = document.getElementById("offline");
    const wasOffline = !banner.hidden;
    polling = true;
    try {
      const reply = await fetch(tropomap.url("api/v1/revision", { dataset: state.query.dataset }), { cache: "no-store" });
      const { pin } = await reply.json(); // None, if the dataset is gone; the page then says so.
      banner.hidden = true;
      if (wasOffline) tropomap.tell("online");
      if (state === tropomap.state() && (wasOffline || pin !== state.newest)) tropomap.ask("refresh");
    } catch {
      banner.hidden = false;
    } finally {
      polling = false;
    }
  };

  setInterval(poll, EVERY_MS);
  document.addEventListener("visibilitychange", poll);
})();
