// Joins the parts and draws the page.

for (const select of document.querySelectorAll("select.channel")) {
  select.append(...report.channels.map((name, channel) => new Option(name, channel)));
  select.onchange = () => chooseChannel(Number(select.value));
  listeners.channel.push(() => (select.value = view.channel));
}
document.querySelector(".legend .scores").style.background =
  `linear-gradient(to right, ${SCORE_COLOURS.map((parts) => `rgb(${parts})`)})`;

setUpTrace();
setUpTachogram();
setUpQualityMap();
setUpAverages();
setUpNoise();
setUpField();
setUpIca();
setUpTables();
chooseChannel(view.channel);
onNewLook(() => chooseChannel(view.channel));
document.body.dataset.drawn = "true";
