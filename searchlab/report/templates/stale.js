for (const banner of document.querySelectorAll("#stale")) {
  const check = () => { banner.hidden = Date.now() <= Date.parse(banner.dataset.at); };
  check();
  setInterval(check, 60000);
}
