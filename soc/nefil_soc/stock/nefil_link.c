/* A module for LiteX's simulation runner: the SoC's packets, over a socket that it inherits.
 *
 * Each packet follows a frame_t. The runner ends when the other end closes. */
#include <errno.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>

#include "error.h"
#include "modules.h"

#define MAX_WORDS 512
/* A system call at every clock would cost more than the SoC. */
#define POLL_CLOCKS 256

typedef struct {
    uint64_t words, clocks, nanoseconds;
    uint32_t data[MAX_WORDS];
} frame_t;

#define HEAD_BYTES offsetof(frame_t, data)

typedef struct {
    char *valid, *ready, *last;
    uint32_t *data;
    frame_t frame;
    size_t moved_bytes, word;
    bool whole;
} port_t;

static port_t in, out;
static char *sys_clk;
static int link_fd;
static uint64_t clocks, began_ns;

static uint64_t now_ns(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000000ull + now.tv_nsec;
}

static size_t frame_bytes(const port_t *port) { return HEAD_BYTES + 4 * port->frame.words; }

static void clear(port_t *port)
{
    port->frame.words = port->moved_bytes = port->word = 0;
    port->whole = false;
}

static size_t moved(ssize_t result)
{
    if (result < 0 && (errno == EAGAIN || errno == EINTR))
        return 0;
    if (result <= 0)
        exit(0);
    return result;
}

static void fetch(void)
{
    while (!in.whole) {
        size_t wanted = in.moved_bytes < HEAD_BYTES ? HEAD_BYTES : frame_bytes(&in);
        char *at = (char *)&in.frame + in.moved_bytes;
        size_t more = moved(recv(link_fd, at, wanted - in.moved_bytes, MSG_DONTWAIT));
        if (!more)
            return;
        in.moved_bytes += more;
        if (in.moved_bytes == HEAD_BYTES && (!in.frame.words || in.frame.words > MAX_WORDS))
            exit(1);
        in.whole = in.moved_bytes > HEAD_BYTES && in.moved_bytes == frame_bytes(&in);
    }
}

static void deliver(void)
{
    char *at = (char *)&out.frame + out.moved_bytes;
    out.moved_bytes += moved(send(link_fd, at, frame_bytes(&out) - out.moved_bytes, MSG_DONTWAIT));
    if (out.moved_bytes == frame_bytes(&out))
        clear(&out);
}

/* Between edges all has settled, so this sees the transfers that the next rise will make. */
static void observe(void)
{
    if (*in.valid && *in.ready && ++in.word == in.frame.words)
        clear(&in);
    if (*out.valid && *out.ready) {
        out.frame.data[out.frame.words++] = *out.data;
        if (*out.last || out.frame.words == MAX_WORDS) {
            out.frame.clocks = clocks;
            out.frame.nanoseconds = now_ns() - began_ns;
            out.whole = true;
            deliver();
        }
    }
}

static void drive(void)
{
    if (clocks == 0)
        began_ns = now_ns();
    if (clocks++ % POLL_CLOCKS == 0) {
        fetch();
        if (out.whole)
            deliver();
    }
    *in.valid = in.whole;
    *in.data = in.frame.data[in.word];
    *in.last = in.word + 1 == in.frame.words;
    *out.ready = !out.whole;
}

static int tick(void *session, uint64_t time_ps)
{
    static char was_high;
    if (*sys_clk != was_high)
        (was_high = *sys_clk) ? drive() : observe();
    return RC_OK;
}

static void *pad(const struct pad_list_s *group, const char *name)
{
    const struct pad_s *each = group->pads;
    while (each->name && strcmp(each->name, name))
        each++;
    return each->signal;
}

static int add_pads(void *session, struct pad_list_s *group)
{
    if (!strcmp(group->name, "sys_clk")) {
        sys_clk = pad(group, "sys_clk");
        return RC_OK;
    }
    port_t *port = strcmp(group->name, "link_in") ? &out : &in;
    port->valid = pad(group, "valid");
    port->ready = pad(group, "ready");
    port->last = pad(group, "last");
    port->data = pad(group, "data");
    return RC_OK;
}

static int new_session(void **session, char *arguments)
{
    const char *number = getenv("NEFIL_LINK_FD");
    if (!number) {
        fputs("[nefil_link] NEFIL_LINK_FD is not set\n", stderr);
        return RC_ERROR;
    }
    link_fd = atoi(number);
    return RC_OK;
}

int litex_sim_ext_module_init(int (*register_module)(struct ext_module_s *))
{
    static struct ext_module_s module = {"nefil_link", NULL, new_session, add_pads, NULL, tick};
    return register_module(&module);
}
