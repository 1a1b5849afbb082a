import { useMutation } from '@tanstack/react-query';
import { type SubmitEvent, useState } from 'react';
import { mutationOf } from 'signalyard/query';
import { desk } from './desk.ts';

export function NewTicket() {
  const [file, setFile] = useState<File>();
  const { mutate, isPending, error } = useMutation(mutationOf(desk.open, { timeout: 300_000 }));

  function submit(event: SubmitEvent<HTMLFormElement>) {
    event.preventDefault();
    const form = event.currentTarget;
    mutate({ title: String(new FormData(form).get('title')), file }, { onSuccess: () => form.reset() });
  }

  return (
    <form className="card new-ticket" onSubmit={submit} onReset={() => setFile(undefined)}>
      <input name="title" aria-label="Title" placeholder="What do you need help with?" maxLength={120} required />
      <input type="file" aria-label="Attachment" onChange={(event) => setFile(event.target.files?.[0])} />
      <button disabled={isPending}>Open ticket</button>
      {error && <p role="alert">{error.message}</p>}
    </form>
  );
}
