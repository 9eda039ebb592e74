// What every page's forms share. Each works without this script too.
import { enhanceReportLink } from "./reports.js";
import { enhanceUpload } from "./upload.js";

document.querySelectorAll("form[data-upload]").forEach(enhanceUpload);
document.querySelectorAll("a[data-report]").forEach(enhanceReportLink);

document.addEventListener("change", ({ target }) => {
  const all = target.form?.querySelector("[data-tick-all]");
  if (target === all) for (const box of all.form.querySelectorAll("[name=recording]")) box.checked = all.checked;
  else if (all && target.name === "recording") all.checked = false;
});

for (const kind of ["click", "focusin", "keydown"]) {
  document.addEventListener(kind, ({ target, key }) => {
    for (const menu of document.querySelectorAll(".menu[open]")) {
      if (key === "Escape") menu.querySelector("summary").focus();
      if (key === "Escape" || !(menu.contains(target) || target.contains(menu))) menu.open = false;
    }
  });
}

document.addEventListener("submit", (event) => {
  const question = event.submitter?.dataset.confirm ?? event.target.dataset.confirm;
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
