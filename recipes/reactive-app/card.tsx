import type { ReactNode } from 'react';

interface CardProps {
  id: string;
  title: string;
  /** The part of taskloom that the card shows. */
  uses: string;
  hint: string;
  children: ReactNode;
}

export function Card({ id, title, uses, hint, children }: CardProps): ReactNode {
  return (
    <section id={id}>
      <h2>
        {title} <code>{uses}</code>
      </h2>
      <p className="hint">{hint}</p>
      {children}
    </section>
  );
}

interface StatusProps {
  status: string;
  error?: unknown;
  children: ReactNode;
}

/** One line in the colour of a status: the error after a fault, and otherwise `children`. */
export function Status({ status, error, children }: StatusProps): ReactNode {
  const message = error instanceof Error ? error.message : String(error);
  return (
    <p role="status" data-status={status}>
      {status === 'faulted' ? message : children}
    </p>
  );
}
