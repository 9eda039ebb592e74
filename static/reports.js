// A report's link answers 202 until a worker has built the file, so it is asked again until then.

export function enhanceReportLink(link) {
  const status = link.parentElement.querySelector("[role=status]");
  link.addEventListener("click", async (event) => {
    event.preventDefault();
    if (status.className === "working") return;
    Object.assign(status, { className: "working", textContent: "Building it…" });
    try {
      let response;
      while ((response = await fetch(link.href)).status === 202) await new Promise((done) => setTimeout(done, 700));
      if (!response.ok) throw new Error((await response.json()).detail);
      const [, encoded, plain] = response.headers.get("Content-Disposition").match(/filename\*=utf-8''(.*)|filename="(.*)"/i);
      const href = URL.createObjectURL(await response.blob());
      Object.assign(document.createElement("a"), { href, download: plain ?? decodeURIComponent(encoded) }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60000);
      Object.assign(status, { className: "hint", textContent: "Downloaded." });
    } catch (error) {
      Object.assign(status, { className: "errorlist", textContent: error.message });
    }
  });
}
