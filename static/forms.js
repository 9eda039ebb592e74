// What every page's forms share. Each works without this script too.
import { enhanceUpload } from "./upload.js";

document.querySelectorAll("form[data-upload]").forEach(enhanceUpload);

document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

const zone = document.querySelector("[data-guess-zone] [name=time_zone]");
const ownZone = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (zone && [...zone.options].some((option) => option.value === ownZone)) zone.value = ownZone;

function openLinkedSection() {
  const section = document.getElementById(location.hash.slice(1));
  if (section instanceof HTMLDetailsElement) section.open = true;
}
addEventListener("hashchange", openLinkedSection);
openLinkedSection();

// A browser cannot point at an invalid field inside a closed section.
document.addEventListener("invalid", (event) => event.target.closest("details")?.setAttribute("open", ""), true);
