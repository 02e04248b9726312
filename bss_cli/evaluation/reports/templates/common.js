// Names reach a page through this, as text nodes, and never as markup.
function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const downloads = new WeakMap(); // What can abort the fetching of each audio element's file.

// A server that answers no request for a range, such as Python's, cannot be sought in. Then the whole file is fetched.
async function loadAudio(audio, url) {
  const { signal } = downloads.set(audio, new AbortController()).get(audio);
  if (location.protocol.startsWith("http")) {
    try {
      const response = await fetch(url, { headers: { Range: "bytes=0-0" }, signal });
      if (response.status === 200) url = URL.createObjectURL(await response.blob());
    } catch {} // The element then fails in its turn, and says so.
  }
  if (!signal.aborted) audio.src = url;
}

// Firefox also reports an error when it has no sound device, and plays on.
const isBroken = (audio) => Boolean(audio.error) && !audio.error.message.includes("MediaSink");

function unloadAudio(audio) {
  downloads.get(audio).abort();
  audio.onerror = null;
  if (audio.src.startsWith("blob:")) URL.revokeObjectURL(audio.src);
  audio.removeAttribute("src");
  audio.load();
}
