// The mean of all channels. A browser's own mix drops the fourth of six, and of eight all but the first.

/** Fills `out` from each channel's sample `start` on. Without a channel, that is silence. */
export function mixInto(out, channels, start = 0) {
  out.fill(0);
  for (const channel of channels) {
    for (let n = 0; n < out.length; n++) out[n] += channel[start + n] / channels.length;
  }
  return out;
}
