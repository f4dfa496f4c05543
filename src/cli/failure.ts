/** A failure that the user can fix. Its message is printed with no stack, and the command exits with 1. */
export class Failure extends Error {}

export class PortTaken extends Failure {}
