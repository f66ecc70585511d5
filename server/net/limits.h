/* Connections that take too long or hold too much. For net/ itself. */
#ifndef ORDIS_SERVER_NET_LIMITS_H
#define ORDIS_SERVER_NET_LIMITS_H

#include "server/net/connection.h"

void connection_cut_off_for_output(struct connection *c);
/* Cuts it off if a message this large would take all past maxmemory-clients. */
void connection_fit_message(struct connection *c, size_t bytes);
/* Notes how much memory it holds, for connections_fit_memory. */
void connection_weigh(struct connection *c);
/* Cuts off the largest while together they exceed maxmemory-clients. */
void connections_fit_memory(struct connections *all);

#endif
