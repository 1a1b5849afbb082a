import { QueryClientProvider, useMutation, useQuery } from '@tanstack/react-query';
import { StrictMode } from 'react';
import { createRoot } from 'react-dom/client';
import { mutationOf, queryOf } from 'signalyard/query';
import { Activity } from './activity.tsx';
import { cache, desk } from './desk.ts';
import { NewTicket } from './new-ticket.tsx';
import { SignIn } from './sign-in.tsx';
import { Tickets } from './tickets.tsx';

function App() {
  const me = useQuery({ ...queryOf(desk.me), staleTime: Infinity, refetchOnWindowFocus: false });
  const signOut = useMutation({ ...mutationOf(desk.signOut), onSettled: () => cache.resetQueries() });
  if (me.error?.type === 'unauthorized') return <SignIn />;
  if (!me.data) return <p className="splash" role="status">{me.error?.message ?? 'Loading…'}</p>;
  return (
    <>
      <header>
        <h1>Help desk</h1>
        <span>{me.data.user}</span>
        <button className="quiet" onClick={() => signOut.mutate()}>Sign out</button>
      </header>
      <main>
        <div>
          <NewTicket />
          <Tickets />
        </div>
        <Activity />
      </main>
    </>
  );
}

createRoot(document.body).render(
  <StrictMode>
    <QueryClientProvider client={cache}><App /></QueryClientProvider>
  </StrictMode>,
);
