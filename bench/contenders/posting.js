import { eachCall } from '../calls.js';
import { headersOf } from '../guarding.js';

/** Posts JSON to `/echo` and the like, through undici's pool of kept-alive connections. */
export async function postingClient(origin, token) {
  const pool = new (await import('undici')).Pool(origin);
  const headers = { 'content-type': 'application/json', ...headersOf(token) };
  return eachCall((name) => async (data) => {
    const request = { path: `/${name}`, method: 'POST', headers, body: JSON.stringify(data) };
    const { statusCode, body } = await pool.request(request);
    const answer = await body.json();
    if (statusCode !== 200) throw new Error(`HTTP ${statusCode}`);
    return answer;
  });
}
