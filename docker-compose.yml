# The servers that the tests, the soak and the benchmark look for. They have no passwords, so they listen on loopback only.
services:
  mysql:
    image: mysql:8.4
    environment:
      MYSQL_ALLOW_EMPTY_PASSWORD: 'yes'
      MYSQL_DATABASE: shop
    ports: ['127.0.0.1:3306:3306']
  postgres:
    image: postgres:17
    environment:
      POSTGRES_HOST_AUTH_METHOD: trust
    ports: ['127.0.0.1:5432:5432']
  redis:
    image: redis:7
    ports: ['127.0.0.1:6379:6379']
