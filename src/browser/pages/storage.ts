export interface TabValue {
  read(): string | undefined;
  write(value: string | undefined): void;
}

/** Empty for a tab's own page. For a frame it is the frame's position, which a reload of the page around it keeps. */
function framePosition(inner: Window = window): string {
  const { parent } = inner;
  if (parent === inner) return '';
  const siblings = Array.from({ length: parent.length }, (_, index) => parent[index]);
  return `${framePosition(parent)}:${siblings.indexOf(inner)}`;
}

/** A value of this tab, or this frame of it, that outlives a reload. */
export function tabValue(name: string): TabValue {
  const { history } = window;
  // A tab's frames of one origin share their storage.
  const key = name + framePosition();
  // Browsers may deny a framed page its storage, and yet allow it partitioned cookies.
  return {
    read() {
      try {
        return window.sessionStorage.getItem(key) ?? undefined;
      } catch {
        return (history.state as Record<string, string | undefined> | null)?.[key];
      }
    },
    write(value) {
      try {
        if (value === undefined) window.sessionStorage.removeItem(key);
        else window.sessionStorage.setItem(key, value);
      } catch {
        history.replaceState({ ...history.state, [key]: value }, '');
      }
    },
  };
}

/** The attributes that decide whether a browser keeps and sends a ticket's cookie. */
export function cookieAttributes(embeddable: boolean): string {
  return embeddable ? 'SameSite=None; Secure; Partitioned' : 'SameSite=Lax';
}

/** Sets a test cookie with those attributes, and reads it back. */
export function cookiesWork(embeddable: boolean): boolean {
  const { document } = window;
  const kind = cookieAttributes(embeddable);
  // Tabs that open together must not delete each other's probe.
  const probe = `cookie-check-${Math.random().toString(36).slice(2)}=1`;
  try {
    document.cookie = `${probe}; Max-Age=60; ${kind}`;
    const kept = document.cookie.includes(probe);
    document.cookie = `${probe}; Max-Age=0; ${kind}`;
    return kept;
  } catch {
    return false;
  }
}
