openapi: 3.1.0
info: { title: Orders, version: 1.0.0 }
paths:
  /orders:
    get:
      responses:
        200:
          description: All orders.
          content:
            application/json:
              schema: { type: array, items: { $ref: "#/components/schemas/Order" } }
  /orders/{id}:
    get:
      responses:
        200:
          description: One order.
          content:
            application/json:
              schema: { $ref: "#/components/schemas/Order" }
components:
  schemas:
    Order:
      type: object
      required: [id, customer_id, state]
      properties:
        id: { type: integer }
        customer_id: { type: string }
        state: { type: string, enum: [OPEN, SHIPPED], description: How far the order has come. }
