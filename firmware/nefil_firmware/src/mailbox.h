/* The host's commands. nefil_firmware.protocol describes the messages. */
#pragma once
#include <stdbool.h>

/* Publishes the identity block. */
void mailbox_open(void);
/* Serves the request that the doorbell announced, if any. */
void mailbox_poll(void);
/* Whether the doorbell rang for a further request that would be served. */
bool mailbox_has_news(void);
