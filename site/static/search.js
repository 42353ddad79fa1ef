// Take a search result's excerpt from the article alone, without the theme's menus.
document.addEventListener("DOMContentLoaded", () => {
  if (typeof Search === "undefined") return;
  const toText = Search.htmlToText;
  Search.htmlToText = (html, anchor) => {
    const page = new DOMParser().parseFromString(html, "text/html");
    const article = page.querySelector("article.bd-article");
    return toText(`<div role="main">${article.innerHTML}</div>`, anchor);
  };
});
