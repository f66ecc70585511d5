AC_INIT([Ordis], [0.2.0], [], [ordis])
AC_CONFIG_AUX_DIR([build-aux])
AM_INIT_AUTOMAKE([foreign subdir-objects tar-ustar -Wall])
AM_SILENT_RULES([yes])

cflags_given=${CFLAGS+yes}
: "${CFLAGS=-O2 -g}"
: "${ARFLAGS=cr}"
: "${AR_FLAGS=cr}"
AC_SUBST([ARFLAGS])
AC_PROG_CC
AM_PROG_AR
AC_PROG_RANLIB

AC_CHECK_SIZEOF([size_t])
AS_IF([test "$ac_cv_sizeof_size_t" != 8], [AC_MSG_ERROR([Ordis needs a 64-bit system])])

# A request passes through several libraries, and inlining across them saves a twentieth.
AS_IF([test -z "$cflags_given"], [AC_CHECK_DECL([__clang__], [], [CFLAGS="$CFLAGS -flto=auto"])])

PKG_CHECK_MODULES([LIBEVENT], [libevent_core >= 2.1])
PKG_CHECK_MODULES([XXHASH], [libxxhash >= 0.8])
PKG_CHECK_MODULES([LUA], [lua5.1 lua5.1-cjson lua5.1-bitop])
PKG_CHECK_MODULES([LIBMD], [libmd])
PKG_CHECK_MODULES([OPENSSL], [openssl >= 3.0])
PKG_CHECK_MODULES([HIREDIS], [hiredis])
PKG_CHECK_MODULES([CMOCKA], [cmocka], [],
    [AC_MSG_WARN([cmocka is missing: "make check" needs it])])
m4_include([client/libraries.m4])

AC_ARG_ENABLE([sanitize],
    [AS_HELP_STRING([--enable-sanitize], [build with AddressSanitizer and UBSan])])
AS_IF([test "$enable_sanitize" = yes],
    [SANITIZE="-fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer"])
AC_SUBST([SANITIZE])

AC_ARG_ENABLE([werror], [AS_HELP_STRING([--enable-werror], [treat warnings as errors])])
AS_IF([test "$enable_werror" = yes], [WERROR=-Werror])
AC_SUBST([WERROR])

AC_CONFIG_FILES([Makefile])
AC_OUTPUT
