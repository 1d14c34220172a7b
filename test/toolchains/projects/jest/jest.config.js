module.exports = {
  preset: "ts-jest",
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
  setupFiles: ["./jest.setup.js"],
};
