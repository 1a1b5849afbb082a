import type { Inbox, Link } from '../../channel/link.js';
import { tooManyNotifications } from '../../protocol/limits.js';

/** Dials with the platform's own WebSocket, which tells no page why a connection failed. */
export function dialFromBrowser(url: URL, inbox: Inbox): Promise<Link> {
  return new Promise((resolve) => {
    const socket = new WebSocket(url);
    const close = (inbox.abandoned.onabort = () => socket.close());
    const send: Link['send'] = (text, { kind }) => {
      const { limits } = inbox;
      if (kind === 'notification' && socket.bufferedAmount > limits.connectionBytes) throw tooManyNotifications(limits);
      socket.send(text);
    };
    socket.onopen = () => resolve({ send, close });
    socket.onmessage = ({ data }) => inbox.receive(String(data));
    socket.onclose = () => inbox.closed();
  });
}
