/** Where the gateway keeps what must outlive it. No request waits for it. */
export interface Store {
  /** A document's text, or undefined if there is none. */
  read(name: string): Promise<string | undefined>;
  /** Replaces a document whole: after a crash it is the old one or the new one. */
  write(name: string, text: string): Promise<void>;
  /** Moves a document that cannot be used out of the way, and says where to. Nothing is lost. */
  setAside(name: string): Promise<string>;
  close(): Promise<void>;
}
