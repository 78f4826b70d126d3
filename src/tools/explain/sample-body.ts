import type { Limits } from '../../config/schema/server.js';
import { Body } from '../../core/shape/body.js';
import type { BodyProgram } from '../../core/shape/change-set.js';
import type { BodyFormat } from '../../core/shape/formats/format.js';
import { FORMATS, formatOf, inCharset } from '../../core/shape/formats/table.js';
import { unreshapedKindOf } from '../../core/shape/formats/unreshaped.js';
import type { HookCall } from '../../core/shape/hooks/hook.js';
import type { JsonDocument } from '../../core/shape/json/document.js';
import type { Direction } from '../../core/shape/resource.js';
import { BodyError, ignoreInvalid } from '../../http/body-error.js';
import { charsetOf } from '../../http/charset.js';
import type { ExplainedBody } from './explanation.js';

/** A body that is given as text. It stands for the bytes that this text has in the charset of its `Content-Type`. */
export class SampleBody {
  readonly format: BodyFormat | undefined;

  constructor(
    readonly text: string,
    private readonly contentType: string | undefined,
    private readonly limits: Limits,
  ) {
    this.format = formatOf(contentType);
  }

  /** Sets what `program` makes of the text. Throws a BodyError where the gateway would. */
  async reshape(
    shown: ExplainedBody,
    program: BodyProgram | undefined,
    direction: Direction,
    call: HookCall,
  ): Promise<void> {
    const { text, contentType, format, limits } = this;
    if (program && format && (direction === 'request' || format.inResponses)) {
      const own = inCharset(format, contentType);
      const charset = own.transcoder && charsetOf(contentType);
      const { bytes } = await new Body(charset?.encode(text) ?? Buffer.from(text), own, limits).reshape(
        program,
        call,
      );
      shown.after = charset?.decode(bytes) ?? bytes.toString();
      return;
    }
    shown.after = text;
    if (program && text !== '' && unreshapedKindOf(program, contentType)) shown.unreshaped = true;
  }

  /** The JSON document, for metadata. Undefined if it cannot be read. */
  json(): JsonDocument | undefined {
    try {
      // The gateway reads no attributes from a body whose charset it does not know.
      charsetOf(this.contentType);
      return new Body(Buffer.from(this.text), FORMATS.json, this.limits).document();
    } catch (error) {
      return ignoreInvalid(error);
    }
  }

  /** The document, or each record of a stream. A body without a format is tried as JSON. Undefined if a part is unreadable. */
  async documents(): Promise<JsonDocument[] | undefined> {
    const { format = FORMATS.json, limits } = this;
    const documents: JsonDocument[] = [];
    const collect = (bytes: Buffer, own: BodyFormat = FORMATS.json): Buffer => {
      const document = new Body(bytes, own, limits).document();
      if (document) documents.push(document);
      return bytes;
    };
    try {
      if (format.kind === 'stream') await format.mapRecords(Buffer.from(this.text), collect);
      else collect(Buffer.from(this.text), format);
      return documents;
    } catch (error) {
      if (error instanceof BodyError) return undefined;
      throw error;
    }
  }
}
