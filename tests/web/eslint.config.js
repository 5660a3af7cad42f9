import js from "@eslint/js";

export default [
  js.configs.recommended,
  {
    rules: {
      // The type checker knows the browser's globals, and reports the rest.
      "no-undef": "off",
      eqeqeq: "error",
      "prefer-const": "error",
    },
  },
];
