// Comforts only: every page works without this file.
"use strict";

function addressOf(form) {
  const filled = [...new FormData(form)].filter(([, value]) => value !== "");
  const address = new URL(form.getAttribute("action") || location.pathname, location.href);
  address.search = new URLSearchParams(filled);
  return address;
}

async function fetchPage(address) {
  const response = await fetch(address);
  if (response.status !== 200) throw new Error(response.statusText);
  return new DOMParser().parseFromString(await response.text(), "text/html");
}

// Empty fields stay out of the address, which people send to each other.
document.addEventListener("submit", (event) => {
  event.preventDefault();
  location.assign(addressOf(event.target));
});

// Searches as one types. All but the search box is replaced, so that typing goes on undisturbed.
function searchLive(form) {
  let timer;
  let latest;
  async function search() {
    const address = (latest = addressOf(form));
    const page = await fetchPage(address).catch(() => null);
    if (!page || address !== latest) return;
    for (const selector of [".time", `#${form.dataset.live} > header > .switch`]) {
      document.querySelector(selector).replaceWith(page.querySelector(selector));
    }
    const section = document.getElementById(form.dataset.live);
    for (const old of [...section.children].slice(1)) old.remove();
    section.append(...[...page.getElementById(section.id).children].slice(1));
    history.replaceState(null, "", address);
  }
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, 200);
  });
}

function readChart(chart) {
  const readings = JSON.parse(chart.dataset.readings);
  const labels = chart.dataset.labels.split("|");
  const [plot, box] = chart.children;
  function nearest(event) {
    const { left, width } = plot.getBoundingClientRect();
    const place = (100 * (event.clientX - left)) / width;
    return readings.reduce((a, b) => (Math.abs(b[0] - place) < Math.abs(a[0] - place) ? b : a));
  }
  plot.addEventListener("pointermove", (event) => {
    const [place, day, ...values] = nearest(event);
    for (const end of ["x1", "x2"]) plot.querySelector(".pointer").setAttribute(end, `${place}%`);
    box.textContent = [day, ...values.map((value, n) => `${labels[n]}  ${value}`)].join("\n");
    box.hidden = Boolean(event.target.closest("a"));
    const x = event.clientX - chart.getBoundingClientRect().left;
    box.style.left = `${Math.max(0, place > 50 ? x - box.offsetWidth - 16 : x + 16)}px`;
  });
  plot.addEventListener("pointerleave", () => (box.hidden = true));
  plot.addEventListener("click", (event) => {
    if (event.target.closest("a")) return;
    const address = new URL(chart.dataset.day, location.href);
    address.searchParams.set("as_of", nearest(event)[1]);
    location.assign(address);
  });
}

async function followAudit() {
  const { status, percent } = await (await fetch("/api/audit")).json();
  if (status === "running") {
    document.querySelector("#audit-verdict progress")?.setAttribute("value", percent);
    setTimeout(keepFollowingAudit, 700);
  } else if (status === "failed") {
    location.reload();
  } else {
    const page = await fetchPage(location.href).catch(() => fetchPage(`/audit?lang=${document.documentElement.lang}`));
    for (const old of document.querySelectorAll("[data-audit]")) {
      old.replaceWith(page.getElementById(old.id) ?? old);
    }
  }
}

// A request that is lost must not leave the page at "Verifying" for good.
function keepFollowingAudit() {
  followAudit().catch(() => setTimeout(keepFollowingAudit, 3000));
}

document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-copy]");
  if (!link || !navigator.clipboard) return;
  event.preventDefault();
  try {
    await navigator.clipboard.writeText(link.href);
    link.textContent = link.dataset.copy;
  } catch {
    location.assign(link.href);
  }
});

document.querySelectorAll("form[data-live]").forEach(searchLive);
document.querySelectorAll(".chart").forEach(readChart);
if (document.querySelector('[data-audit="running"]')) keepFollowingAudit();
