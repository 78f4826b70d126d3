openapi: 3.1.0
info: { title: Orders, version: 2.0.0 }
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
      required: [id, customer, status]
      properties:
        id: { type: integer }
        customer:
          type: object
          required: [id]
          properties:
            id: { type: string }
        status: { type: string, enum: [open, shipped], description: How far the order has come. }
