"""Results, rejections and state as files, each written whole or not at all."""
