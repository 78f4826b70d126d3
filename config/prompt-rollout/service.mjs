import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/** A stand-in for a model provider. Like a model, it says more when its prompt asks for detail. */
function complete({ model, messages }) {
  const prompt = messages.map(({ content }) => content).join(' ');
  const steps = (prompt.includes('in detail') ? 6 : 2) + Math.floor(Math.random() * 3);
  const content = Array.from({ length: steps }, (_, step) => `Step ${step + 1} is easy.`).join(' ');
  return {
    object: 'chat.completion',
    model,
    choices: [{ index: 0, message: { role: 'assistant', content }, finish_reason: 'stop' }],
    usage: { prompt_tokens: prompt.split(' ').length, completion_tokens: content.split(' ').length },
  };
}

const server = createServer(async (request, response) => {
  const body = await json(request)
    .then(complete)
    .catch(() => undefined);
  response.writeHead(body ? 200 : 400, { 'Content-Type': 'application/json' });
  response.end(JSON.stringify(body ?? { error: { message: 'Send JSON with a list of messages.' } }));
});
server.listen(process.env.PORT ?? 4001, '127.0.0.1', () => {
  console.log(`http://127.0.0.1:${server.address().port}`);
});
