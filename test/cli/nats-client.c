/* A client of the gateway in another language: it publishes, asks, and then answers one request. */
#include <nats/nats.h>
#include <stdio.h>
#include <stdlib.h>

static void check(natsStatus status, const char *step) {
  if (status == NATS_OK) return;
  fprintf(stderr, "%s: %s\n", step, natsStatus_GetText(status));
  exit(1);
}

static void show(const char *label, natsMsg *message) {
  printf("%s %.*s\n", label, natsMsg_GetDataLength(message), natsMsg_GetData(message));
  fflush(stdout);
}

int main(int argc, char **argv) {
  natsConnection *connection;
  natsSubscription *subscription;
  natsMsg *message;

  if (argc != 2) return 2;
  check(natsConnection_ConnectTo(&connection, argv[1]), "connect");
  check(natsConnection_SubscribeSync(&subscription, connection, "c.>"), "subscribe");

  check(natsMsg_Create(&message, "orders.created", NULL, "{\"id\":7}", 8), "create");
  check(natsMsgHeader_Set(message, "Content-Type", "application/json"), "header");
  check(natsConnection_PublishMsg(connection, message), "publish");

  check(natsConnection_RequestString(&message, connection, "price.get", "ACME", 20000), "request");
  show("price", message);
  printf("nobody %d\n", natsConnection_RequestString(&message, connection, "nobody", "", 20000) == NATS_NO_RESPONDERS);
  puts("ready");
  fflush(stdout);

  check(natsSubscription_NextMsg(&message, subscription, 20000), "event");
  show("event", message);
  check(natsSubscription_NextMsg(&message, subscription, 20000), "question");
  check(natsConnection_PublishString(connection, natsMsg_GetReply(message), "pong from C"), "answer");
  check(natsConnection_Flush(connection), "flush");
  natsConnection_Destroy(connection);
  return 0;
}
