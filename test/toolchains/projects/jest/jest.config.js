module.exports = {
  preset: "ts-jest",
  moduleNameMapper: { "^(\\.{1,2}/.*)\\.js$": "$1" },
};
