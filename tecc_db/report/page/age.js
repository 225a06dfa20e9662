// A page outlives the job that wrote it, so it says when it has grown old.
{
  const days = (Date.now() - Date.parse(document.querySelector("time").dateTime)) / 86400000;
  if (days > 1.5) document.getElementById("age").textContent = `${Math.round(days)} days old`;
}
