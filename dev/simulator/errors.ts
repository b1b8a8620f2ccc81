export type Params = Record<string, unknown>;

export class ApiError extends Error {
  readonly status: number;
  readonly retryAfter: number | undefined;

  constructor(status: number, description: string, retryAfter?: number) {
    super(description);
    this.status = status;
    this.retryAfter = retryAfter;
  }

  toJSON(): object {
    const parameters = this.retryAfter === undefined ? undefined : { retry_after: this.retryAfter };
    return { ok: false, error_code: this.status, description: this.message, parameters };
  }
}
