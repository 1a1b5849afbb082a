import { useMutation } from '@tanstack/react-query';
import type { SubmitEvent } from 'react';
import { mutationOf } from 'signalyard/query';
import { cache, desk } from './desk.ts';

export function SignIn() {
  const { mutate, isPending, error } = useMutation({
    ...mutationOf(desk.signIn),
    onSuccess: () => cache.resetQueries(),
  });

  function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const form = new FormData(event.currentTarget);
    mutate({ user: String(form.get('user')), password: String(form.get('password')) });
  }

  return (
    <main className="splash">
      <form className="card sign-in" onSubmit={submit}>
        <h1>Help desk</h1>
        <p className="hint">Any name will do. The password is <code>demo</code>.</p>
        <label>Name <input name="user" autoComplete="username" maxLength={40} required autoFocus /></label>
        <label>Password <input name="password" type="password" autoComplete="current-password" required /></label>
        {error && <p role="alert">{error.type === 'wrong_password' ? 'That is not the password.' : error.message}</p>}
        <button disabled={isPending}>Sign in</button>
      </form>
    </main>
  );
}
