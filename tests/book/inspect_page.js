// Evaluated in a page by browser.py: what the page holds, and what is wrong with how it looks.
async () => {
  await window.MathJax?.startup?.promise;
  await document.fonts.ready;
  // Charts redraw a moment after the window changes size.
  await new Promise((resolve) => setTimeout(resolve, 150));

  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const brief = (element) => element.outerHTML.slice(0, 120);
  const problems = [];
  const report = (kind, elements, describe = brief) =>
    elements.forEach((element) => problems.push([kind, describe(element)]));

  report("equation", all(".math").filter((math) => !math.querySelector("mjx-container")));
  report("equation", all("[data-mjx-error]"), (error) => error.dataset.mjxError);
  report("alt text", all("img").filter((image) => {
    // Sphinx puts the file's name where an author gave nothing.
    const alt = image.alt.trim();
    return !alt || /\.(png|svg|jpe?g|gif)$/i.test(alt);
  }));
  report("warning", all(".stderr, .traceback, .system-message"));

  // The theme lets a whole article scroll sideways, so only a box inside it excuses an element.
  const content = document.querySelector("article") ?? document.body;
  const width = document.documentElement.clientWidth;
  const scrolls = (box) =>
    box !== content &&
    (["auto", "scroll"].includes(getComputedStyle(box).overflowX) || scrolls(box.parentElement));
  const sticksOut = (element) =>
    element.getBoundingClientRect().right > width + 1 &&
    element.checkVisibility({ visibilityProperty: true }) &&
    !element.parentElement.closest("svg, mjx-container") &&
    !scrolls(element.parentElement);
  const wide = all("*", content).filter(sticksOut).slice(0, 1);
  const boxes = [document.documentElement, content];
  if (!wide.length) wide.push(...boxes.filter((box) => box.scrollWidth > width + 1));
  report("overflow", wide, (element) => `at ${width}px: ${brief(element)}`);

  return {
    problems,
    text: content.innerText + all("details", content).map((fold) => fold.textContent).join("\n"),
    anchors: all("[id], a[name]").map((element) => element.id || element.name),
    links: all("a[href]").map((link) => new URL(link.getAttribute("href"), document.baseURI).href),
  };
}
