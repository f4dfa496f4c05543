// Generated from package.json by `npm run generate`. Do not edit.
export const RELEASE = '0.2.0';
