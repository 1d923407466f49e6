// Decodes a QR code from a screenshot on the sandbox's wallet page. The wallet's other features are plain HTML forms.
const byId = (id) => document.getElementById(id);

async function readQrCode(file) {
  await import('./jsqr.js');
  const picture = await createImageBitmap(file).catch(() => {
    throw new Error('That file is not a picture.');
  });
  const { width, height } = picture;
  const canvas = new OffscreenCanvas(width, height).getContext('2d');
  canvas.drawImage(picture, 0, 0);
  const code = window.jsQR(canvas.getImageData(0, 0, width, height).data, width, height);
  if (!code) throw new Error('There is no readable QR code in that picture.');
  return code.data;
}

async function scan(file) {
  if (!file) return;
  try {
    byId('link').value = await readQrCode(file);
    byId('scan').submit();
  } catch (error) {
    Object.assign(byId('fault'), { textContent: error.message, hidden: false });
  }
}

byId('picture').addEventListener('change', ({ target }) => scan(target.files[0]));
document.addEventListener('paste', ({ clipboardData }) => scan(clipboardData.files[0]));
