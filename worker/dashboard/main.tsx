import { render } from 'preact';

render(<h1>lastbid</h1>, document.body);
