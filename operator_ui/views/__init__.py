"""Pages and HTMX partials. They send commands and read; they decide nothing about safety."""
