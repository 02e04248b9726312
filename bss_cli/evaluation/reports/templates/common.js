// Names reach a page through this, as text nodes, and never as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

// A server that answers no request for a range, such as Python's, cannot be sought in. Then the whole file is fetched.
async function loadAudio(audio, url) {
  audio.loading = new AbortController();
  const { signal } = audio.loading;
  if (location.protocol.startsWith("http")) {
    try {
      const response = await fetch(url, { headers: { Range: "bytes=0-0" }, signal });
      if (response.status === 200) url = URL.createObjectURL(await response.blob());
    } catch {} // The element then fails in its turn, and says so.
  }
  if (!signal.aborted) audio.src = url;
}

function unloadAudio(audio) {
  audio.loading.abort();
  audio.onerror = null;
  if (audio.src.startsWith("blob:")) URL.revokeObjectURL(audio.src);
  audio.removeAttribute("src");
  audio.load();
}
