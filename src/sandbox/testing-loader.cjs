// The CommonJS entry point of `lear-gateway/testing`. Jest's own module loader cannot load an ES module, so this file
// imports the ES module through Node's main loader.
const { join } = require('node:path');
const { pathToFileURL } = require('node:url');
const { constants, runInThisContext } = require('node:vm');

const load = () =>
  runInThisContext(`import(${JSON.stringify(pathToFileURL(join(__dirname, 'testing.js')).href)})`, {
    importModuleDynamically: constants.USE_MAIN_CONTEXT_DEFAULT_LOADER,
  });

exports.startSandbox = async (settings) => (await load()).startSandbox(settings);
