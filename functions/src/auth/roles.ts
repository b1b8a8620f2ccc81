export const ROLES = ["admin", "manager", "user"] as const;
export type Role = (typeof ROLES)[number];

/** Who is calling the API. */
export interface Caller {
  type: "user" | "key";
  id: string;
  name: string | null;
  role: Role | null;
}

export function roleIn(claims: Record<string, unknown> | undefined): Role | null {
  return ROLES.find((role) => role === claims?.role) ?? null;
}

export function rankOf(role: Role | null): number {
  return role === null ? 0 : ROLES.length - ROLES.indexOf(role);
}

export function isStaff({ role }: Caller): boolean {
  return role === "admin" || role === "manager";
}

export function mayGrant(caller: Caller, role: Role | null): boolean {
  return caller.role === "admin" || (caller.role === "manager" && rankOf(role) <= rankOf("user"));
}

export interface Account {
  uid: string;
  role: Role | null;
}

/** Why the caller may not edit or delete the account and leave it with `role`, or null if they may. */
export function objectionToChange(caller: Caller, account: Account, role: Role | null): string | null {
  if (caller.id === account.uid)
    return rankOf(role) > rankOf(account.role) ? "Nobody can raise their own role." : null;
  if (!mayGrant(caller, account.role)) return "Only an admin can change this account.";
  return mayGrant(caller, role) ? null : "Only an admin can grant a role above user.";
}
