/** Headers of the gateway's answers at `_ticket`, by which `ticketpool check` learns what the body does not say. */

/** On a 201: the ticket is one that this user had already. */
export const EXISTING_SESSION = 'ticketpool-existing-session';
/** In Connection mode: the request arrived as a WebSocket handshake, so the entrance lets those through. */
export const HANDSHAKE_SEEN = 'ticketpool-handshake-seen';
