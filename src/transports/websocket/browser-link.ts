import type { Inbox, Link } from '../../channel/link.js';

/** Dials with the platform's own WebSocket, which tells no page why a connection failed. */
export function dialFromBrowser(url: URL, inbox: Inbox): Promise<Link> {
  return new Promise((resolve) => {
    const socket = new WebSocket(url);
    const close = (inbox.abandoned.onabort = () => socket.close());
    socket.onopen = () => resolve({ send: (text) => socket.send(text), close });
    socket.onmessage = ({ data }) => inbox.receive(String(data));
    socket.onclose = () => inbox.closed();
  });
}
